import sys

from fixdesk.cli.main import main

sys.exit(main())
