"""`cellcache run`, from a checkout."""

import sys

from cellcache.cli import main

if __name__ == "__main__":
    main(["run", *sys.argv[1:]])
