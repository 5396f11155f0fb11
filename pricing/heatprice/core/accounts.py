"""The accounts under which a decision is made or a value entered."""

import getpass
import os
import sys


def system_account() -> str:
    """Returns the account of this process. Unlike $USER, it cannot be set for one command."""
    if sys.platform == "win32":
        return getpass.getuser()
    import pwd

    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:  # a container may run under any number
        return f"uid {os.getuid()}"


def airflow_account(user_id: str) -> str:
    """Returns the account of one of Airflow's users. Only its simple login has names as ids."""
    return f"airflow:{user_id}"
