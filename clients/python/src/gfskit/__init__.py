"""A producer and a consumer of gfskit's topics and record files, through its HTTP gateways."""

from gfskit._consumer import Consumer, Record
from gfskit._errors import Error, Expired, TakenOver, Unavailable
from gfskit._gateways import Gateways
from gfskit._producer import Producer

__all__ = ["Consumer", "Error", "Expired", "Gateways", "Producer", "Record", "TakenOver", "Unavailable"]
