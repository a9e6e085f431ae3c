"""The relay's process."""

from fixdesk.tap.relay import main

main()
