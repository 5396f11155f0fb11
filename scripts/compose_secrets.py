"""Writes the secrets that docker-compose.yaml needs into .env. Needs only Python."""

import argparse
import base64
import os
import secrets
import sys
from pathlib import Path

NAMES = ("ADMIN_PASSWORD", "POSTGRES_PASSWORD", "REDIS_PASSWORD", "JWT_SECRET", "API_SECRET_KEY")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workspace", type=Path, help="your folder, in place of a volume")
    workspace = parser.parse_args().workspace
    values = {name: secrets.token_hex(12 if name.endswith("PASSWORD") else 32) for name in NAMES}
    values["FERNET_KEY"] = base64.urlsafe_b64encode(os.urandom(32)).decode()
    if workspace:
        if not workspace.is_dir():
            sys.exit(f"{workspace}: is not a folder. Make it first; an empty one will do.")
        owner = workspace.stat()
        values["WORKSPACE"] = f"'{workspace.resolve().as_posix()}'"
        if os.name == "posix":  # the containers then write files that its owner can edit
            values["RUN_AS"] = f"{owner.st_uid}:{owner.st_gid}"
    try:
        descriptor = os.open(".env", os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        sys.exit(".env is there already. New secrets would not open the existing database.")
    with os.fdopen(descriptor, "w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{name}={value}\n" for name, value in values.items())
    shown = values["ADMIN_PASSWORD"] if sys.stdout.isatty() else "in it, ADMIN_PASSWORD"
    print(f"Wrote .env. Log in as admin, with the password {shown}")


if __name__ == "__main__":
    main()
