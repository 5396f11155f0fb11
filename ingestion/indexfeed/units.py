"""Units as people write them, reduced to one spelling."""

import re

from indexfeed.catalogue.series import INDEX


def unit_key(unit: str) -> str:
    """One spelling for `€ / MWh` and `EUR/MWh`, and for `2020=100` and `index`."""
    unit = re.sub(r" (je|pro|per) ", "/", unit).replace("/Tonne", "/t").replace("/Stunde", "/h")
    unit = re.sub(r"\s", "", unit).casefold().replace("€", "eur").replace("euro", "eur")
    unit = re.sub("(?<=/t)co[2₂]e?$", "", unit).replace("cent/", "ct/").replace("prozent", "%")
    return INDEX if re.fullmatch(r"\d{4}=100", unit) else unit.replace("%", "percent")
