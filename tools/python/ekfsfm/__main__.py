"""``python -m ekfsfm`` is the ``ekfsfm`` command."""

from _ekfsfm_command import main

if __name__ == "__main__":
    main()
