"""`[schedule]`."""

from indexfeed.tomlfile import Section


class ScheduleSettings(Section):
    pass
