import sys

from partita.app.cli import main

sys.exit(main())
