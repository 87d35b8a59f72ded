"""What the browser tests do again and again."""

import rdflib
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 740}
expect.set_options(timeout=60_000)


def shown(page):
    return tuple(page.locator(f"#answer [name={s}]").input_value() for s in ("left", "right"))


def read(page):
    """Wait as long as it takes to see a new question."""
    page.locator("main:not([data-unread])").wait_for()


def hit(page, key):
    """A page shows before its script has loaded, and a key that comes sooner does nothing."""
    page.wait_for_load_state()
    page.keyboard.press(key)


def press(page, key, answered):
    read(page)
    hit(page, key)
    expect(page.locator("#answered")).to_have_text(str(answered))


def click(page, name, role="button"):
    read(page)
    page.get_by_role(role, name=name).first.click()


def downloaded(page):
    click(page, "Export", "link")
    page.get_by_label("Turtle").check()
    with page.expect_download() as download:
        click(page, "Download the links")
    graph = rdflib.Graph().parse(download.value.path(), format="turtle")
    return {(str(s), str(o)) for s, o in graph.subject_objects(rdflib.OWL.sameAs)}


def joined(visit, link, name, **options):
    page = visit(link, **options)
    page.get_by_label("Your name").fill(name)
    page.keyboard.press("Enter")
    page.wait_for_url("**/questions")
    return page


def check_accessible(page):
    violations = Axe().run(page).response["violations"]
    assert [(v["id"], v["nodes"][0]["html"]) for v in violations] == [], page.url
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.url


def upload(page, left, right):
    page.get_by_label("Your data", exact=True).set_input_files(left)
    page.get_by_label("Data to link it with").set_input_files(right)
    click(page, "Upload")
    expect(page.locator("h1")).to_have_text("Is this what you meant?")


def answer_by(page, gold, answered):
    """A pair or a choice, whichever is shown."""
    read(page)
    sides = (page.locator(f"#answer [name={side}]").all() for side in ("left", "right"))
    pairs = {(one.input_value(), other.input_value()) for one, other in zip(*sides, strict=True)}
    for box in page.locator("[name=chosen]").all():
        box.set_checked(any(box.get_attribute("value") in pair for pair in pairs & gold))
    press(page, "s" if pairs & gold else "d", answered)
