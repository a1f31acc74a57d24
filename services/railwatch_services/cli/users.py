"""`railwatch users`: people's logins."""

import sys
from pathlib import Path

import click

from railwatch_services.cli.options import data_dir_option, json_option, print_json
from railwatch_services.page.logins.users import LONGEST_PASSWORD, ROLES, Role, User, Users

_name_argument = click.argument("name")


@click.group("users")
def command() -> None:
    """Add people's logins, and set their roles.

    A viewer reads. A crew member also acknowledges, closes and plans maintenance. An admin also
    manages logins on the page. Changes reach a running service at once.
    """


@command.command("list")
@data_dir_option
@json_option
def _list(data_dir: Path, as_json: bool) -> None:
    """Show the logins."""
    users = Users(data_dir).all()
    if as_json:
        print_json({"users": users})
    else:
        click.echo("\n".join(map(_text, users)) or f"There are no logins in {data_dir}.")


@command.command("add")
@_name_argument
@click.option("--role", type=click.Choice(ROLES), default="viewer", show_default=True)
@click.option("--no-password", is_flag=True, help="For someone whom the proxy signs in.")
@data_dir_option
def _add(name: str, role: Role, no_password: bool, data_dir: Path) -> None:
    """Add a login. The password is asked for, or read from standard input."""
    users = Users(data_dir)
    user = users.add(name, role, None if no_password else _password())
    click.echo(f"Added to {users.path}: {_text(user)}")


@command.command("role")
@_name_argument
@click.argument("role", type=click.Choice(ROLES))
@data_dir_option
def _role(name: str, role: Role, data_dir: Path) -> None:
    """Change a role."""
    click.echo(_text(Users(data_dir).change(name, role=role)))


@command.command("password")
@_name_argument
@data_dir_option
def _set_password(name: str, data_dir: Path) -> None:
    """Set a new password, which signs its owner out everywhere."""
    users = Users(data_dir)
    user = users.change(users.require(name).name, password=_password())
    click.echo(f"{user.name} has a new password.")


@command.command("remove")
@_name_argument
@data_dir_option
def _remove(name: str, data_dir: Path) -> None:
    """Remove a login. Its name stays on what it did."""
    click.echo(f"Removed {Users(data_dir).remove(name).name}.")


def _password() -> str:
    if sys.stdin.isatty():
        return str(click.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline(2 * LONGEST_PASSWORD).rstrip("\r\n")


def _text(user: User) -> str:
    return f"{user.name}: {user.role}" + ("" if user.has_password else ", without a password")
