"""From a call log to a fitted queue: `read_log` gives a CallLog, and `fit_log` a LogFit."""

from queuesim.logs.calls import CallLog
from queuesim.logs.fit import LogFit, fit_log
from queuesim.logs.reading import read_log

__all__ = ["CallLog", "LogFit", "fit_log", "read_log"]
