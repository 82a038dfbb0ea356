"""`python -m gaugecast`."""

from gaugecast.cli import main

if __name__ == "__main__":
    main()
