"""The releases of Airflow that heatprice is tested on."""

from importlib.metadata import version

_TESTED = ((3, 3), (3, 4))


def release_of(package: str = "apache-airflow-core") -> tuple[int, ...]:
    """Returns the first two numbers of an installed package's version."""
    return tuple(map(int, version(package).split(".")[:2]))


def version_warnings() -> list[str]:
    """Returns a warning for each installed part of Airflow that heatprice is not tested on."""
    warnings, provider = [], "apache-airflow-providers-standard"
    if release_of() not in _TESTED:
        tested = " and ".join(f"{major}.{minor}" for major, minor in _TESTED)
        installed = version("apache-airflow-core")
        warnings.append(f"heatprice is tested on Airflow {tested}, and this is {installed}.")
    if release_of(provider) < (1, 15):
        warnings.append(f"heatprice needs {provider} 1.15 or newer, or nobody hears of a question.")
    return warnings
