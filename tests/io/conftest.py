import pytest

from covsched.messages import Message, for_command_line


@pytest.fixture(autouse=True)
def messages_name_flags(monkeypatch):
    """These tests read a message as a user of the command does. test_wording.py has the keywords."""
    monkeypatch.setattr(Message, "__str__", for_command_line)
    monkeypatch.setattr(Message, "__format__", lambda self, _: pytest.fail(f"parts are lost: {self!r}"))
