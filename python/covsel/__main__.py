import sys

from covsel._cli import main

sys.exit(main())
