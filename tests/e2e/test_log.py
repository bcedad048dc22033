"""The log stays free of errors, deprecations and blocking calls."""

import pytest

from tests.e2e.log import complaints
from tools.harness.home_assistant import HomeAssistant


@pytest.mark.usefixtures("client")
def test_adding_a_hub_logs_no_complaint(instance: HomeAssistant) -> None:
    assert complaints(instance.process.log.read_text()) == []


def test_a_complaint_in_the_real_format_is_noticed(instance: HomeAssistant) -> None:
    """Keep the test above from passing on a log that it can no longer read."""
    log = instance.process.log.read_text()
    reworded = log.replace(
        "We found a custom integration", "Detected a blocking call in"
    )

    assert any(
        "blocking call in rs485_hub" in record for record in complaints(reworded)
    )
