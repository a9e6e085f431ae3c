"""The masker, under the name by which the log readers still import it."""

from fixdesk.fix.masking import Masker

Secrets = Masker
