"""Import this fixture into tests that write reports and never look at their charts."""

import pytest

_BLANK = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'


@pytest.fixture(scope="module", autouse=True)
def no_pictures():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cwtkit.reporting.converter.order", lambda spec: None)
        patch.setattr("cwtkit.reporting.converter.svg", lambda order: _BLANK)
        patch.setattr("cwtkit.reporting.converter.warm_up", lambda: None)
        yield
