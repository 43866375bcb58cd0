import pytest
from hypothesis import settings

from rmfs_gpu.search import programs

programs.MOST_PROGRAMS = 600  # the tests share many, and loading them again takes time

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rmfs(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder. Returns its status, standard output and standard error."""
    from rmfs_gpu.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main([*line.split(), *more])
        return (status, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
