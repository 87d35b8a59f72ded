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


def press(page, key, answered):
    read(page)
    page.keyboard.press(key)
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
