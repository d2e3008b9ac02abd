from .factors import *
from .grid import *
from .nonlinearities import *
from .problem import *
from .solvers import *
