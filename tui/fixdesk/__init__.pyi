from fixdesk.api.desk import Desk as Desk
from fixdesk.api.desk import open_desk as open_desk
from fixdesk.api.exchange import PracticeExchange as PracticeExchange
from fixdesk.api.exchange import practice_exchange as practice_exchange
from fixdesk.api.statement import Fill as Fill
from fixdesk.api.statement import Finding as Finding
from fixdesk.api.statement import Holding as Holding
from fixdesk.api.statement import Order as Order
from fixdesk.api.statement import Statement as Statement
from fixdesk.api.verdicts import Case as Case
from fixdesk.api.verdicts import Step as Step
from fixdesk.api.verdicts import Verdicts as Verdicts
from fixdesk.api.verdicts import judge_log as judge_log
from fixdesk.errors import FixdeskError as FixdeskError
from fixdesk.errors import InputError as InputError
from fixdesk.errors import LinkError as LinkError
from fixdesk.errors import NoAnswerError as NoAnswerError
from fixdesk.errors import RefusedError as RefusedError
from fixdesk.errors import StoppedError as StoppedError

__version__: str
