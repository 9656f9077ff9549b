"""`python -m arcproof`."""

from arcproof.cli import main

if __name__ == "__main__":
    main()
