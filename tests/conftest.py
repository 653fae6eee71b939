import os
import shutil

import pytest

import cwtkit


@pytest.fixture(scope="session")
def empty_project(tmp_path_factory):
    return cwtkit.Project.init(tmp_path_factory.mktemp("empty") / "project").folder


@pytest.fixture
def project(empty_project, tmp_path):
    return cwtkit.Project(shutil.copytree(empty_project, tmp_path / "project"))


@pytest.fixture
def save(project):
    """Write a file to data/, saved later than the one before it."""
    clock = iter(range(1_600_000_000, 1_700_000_000, 60))

    def save(name, content):
        path = project.folder / "data" / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        now = next(clock)
        os.utime(path, (now, now))
        return path

    return save


@pytest.fixture
def configure(project):
    def configure(settings):
        (project.folder / "cwtkit.toml").write_text(settings, encoding="utf-8")

    return configure
