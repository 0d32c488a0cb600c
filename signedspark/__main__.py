"""``python -m signedspark``."""

from signedspark.cli import main

if __name__ == "__main__":
    main()
