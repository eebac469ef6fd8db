import sys

from embecg_lab.cli import main

sys.exit(main())
