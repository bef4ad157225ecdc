import pytest

from covsched._wording import on_the_command_line


@pytest.fixture(autouse=True)
def messages_name_flags():
    """These tests read a message as a user of the command does. test_wording.py has the keywords."""
    with on_the_command_line():
        yield
