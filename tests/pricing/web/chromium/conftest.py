from contextlib import ExitStack

import pytest

from support.browser import Clerk, chromium, serving_the_page, visiting


@pytest.fixture(scope="package")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Gives a function that opens a workspace's page in a new profile, logged in as somebody."""
    with ExitStack() as stack:
        urls = {}

        def visit(home, who="anna"):
            if home.path not in urls:
                urls[home.path] = stack.enter_context(serving_the_page(home))
            clerk = Clerk(stack.enter_context(visiting(browser, urls[home.path])))
            return clerk.open().log_in(who) if who else clerk

        yield visit
