"""One module for each kind of export. `exporting` lists them."""
