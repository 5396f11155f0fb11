"""Writes the secrets that docker-compose.yaml needs into .env. Needs only Python."""

import base64
import os
import secrets
import sys

NAMES = ("ADMIN_PASSWORD", "POSTGRES_PASSWORD", "REDIS_PASSWORD", "JWT_SECRET", "API_SECRET_KEY")


def main() -> None:
    values = {name: secrets.token_hex(12 if name.endswith("PASSWORD") else 32) for name in NAMES}
    values["FERNET_KEY"] = base64.urlsafe_b64encode(os.urandom(32)).decode()
    try:
        descriptor = os.open(".env", os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        sys.exit(".env is there already. New secrets would not open the existing database.")
    with os.fdopen(descriptor, "w") as file:
        file.writelines(f"{name}={value}\n" for name, value in values.items())
    print(f"Wrote .env. Log in as admin, with the password {values['ADMIN_PASSWORD']}")


if __name__ == "__main__":
    main()
