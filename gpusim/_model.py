"""Importing this enters every model in `MODELS`. Pickles from release 1.0.0 look for `Billiard` here."""

from ._base.model import MODELS
from ._billiard.model import Battery, Billiard, Table
from ._billiard.network.model import Network
from ._ehrenfest.model import Ehrenfest

__all__ = ["MODELS", "Battery", "Billiard", "Ehrenfest", "Network", "Table"]
