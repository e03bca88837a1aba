"""`python -m dispatchgym`."""

from dispatchgym.cli import main

if __name__ == "__main__":
    main()
