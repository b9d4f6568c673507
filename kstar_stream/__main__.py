"""`python -m kstar_stream` is the command line."""

from kstar_stream._cli import main

if __name__ == "__main__":
    main()
