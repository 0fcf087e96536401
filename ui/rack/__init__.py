"""The side panel in which the inserts of a band, or of the sum, are edited."""
