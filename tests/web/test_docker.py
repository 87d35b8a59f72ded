"""What can be checked of the image and the compose file with no Docker engine."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from urllib.parse import urlsplit

import yaml

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]


def instruction(name):
    return re.findall(f"(?m)^{name} (.*)", DOCKERFILE)


def test_the_image_gets_all_that_the_package_is_built_from():
    package = tomllib.loads((ROOT / "pyproject.toml").read_text())
    copied = {s for line in instruction("COPY") if "--from" not in line for s in line.split()[:-1]}
    folders = package["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert {"pyproject.toml", package["project"]["readme"], *folders} <= copied
    assert copied == set(re.findall("(?m)^!(.*)", (ROOT / ".dockerignore").read_text()))
    assert all((ROOT / name).exists() for name in copied)
    assert "-c constraints.txt" in instruction("RUN")[0] and "constraints.txt" in copied
    extras = re.search(r'"\.\[(.*)\]"', DOCKERFILE)[1].split(",")
    assert set(extras) <= set(package["project"]["optional-dependencies"])
    assert instruction("USER") == ["kgres"]


def test_there_is_no_default_secret_and_only_the_app_is_published():
    for name, service in SERVICES.items():
        assert ("ports" in service) == (name == "app")
        assert name == "app" or "healthcheck" in service
        for variable, value in service.get("environment", {}).items():
            if re.search("PASSWORD|TOKEN", variable):
                assert re.fullmatch(r"\$\{\w+:(\?.*|-)\}", value), variable
        assert {v.partition(":")[0] for v in service.get("volumes", ())} <= set(COMPOSE["volumes"])
    assert SERVICES["app"]["volumes"] and SERVICES["db"]["volumes"]
    for name in ("scheduler", "worker"):
        assert SERVICES[name]["profiles"] == ["cluster"]
        assert all(COMPOSE["networks"][net]["internal"] for net in SERVICES[name]["networks"])


def test_the_images_command_serves_and_its_health_check_tells(launch, postgres_url, tmp_path):
    local = {"0.0.0.0": "127.0.0.1", "8000": "0"}
    _, *arguments = (local.get(word, word) for word in json.loads(instruction("CMD")[0]))
    database = urlsplit(postgres_url)
    variables = dict.fromkeys(SERVICES["app"]["environment"], "") | {
        "KGRES_DATABASE": postgres_url.replace(f":{database.password}", ""),
        "PGPASSWORD": database.password,
    }
    process, link, app = launch(*arguments, cwd=tmp_path, **variables)
    assert "Start a project" in app.caller().get(link, follow_redirects=True).text
    check = json.loads(instruction("HEALTHCHECK")[0].partition("CMD")[2])[1:]
    check = [sys.executable, *(word.replace("8000", str(urlsplit(link).port)) for word in check)]
    assert subprocess.run(check).returncode == 0
    process.kill()
    process.wait()
    assert subprocess.run(check, capture_output=True).returncode != 0
