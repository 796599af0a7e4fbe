import pytest

from desk_pages import visitor_of


@pytest.fixture
def desk(store):
    return visitor_of(store)


@pytest.fixture
def page(browser, rig):
    """A browser at `rig.desk`. An error in its console or a request to another host fails."""
    page = browser.new_page(viewport={"width": 1400, "height": 900}, base_url=rig.desk.url)
    page.errors, addresses = [], []
    page.on("pageerror", lambda error: page.errors.append(error))
    page.on("console", lambda line: line.type == "error" and page.errors.append(line.text))
    page.on("dialog", lambda dialog: (page.errors.append(dialog.message), dialog.dismiss()))
    page.context.on("request", lambda request: addresses.append(request.url))
    yield page
    page.close()
    assert page.errors == []
    assert addresses
    # The others are parts of the browser itself, such as its viewer of PDFs.
    here = rig.desk.url, "blob:", "chrome:", "chrome-extension:"
    assert [each for each in addresses if not each.startswith(here)] == []
