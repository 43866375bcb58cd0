import sys

from rmfs_gpu.cli.main import main

sys.exit(main())
