import shutil

import pytest
from filelock import FileLock

from tests.deploy.host import Host
from tests.deploy.shipped import BUILD_STAGE, ROOT


def _build(host):
    folder = "/"
    for instruction, arguments in BUILD_STAGE:
        if instruction == "WORKDIR":
            folder = arguments
            host.path(folder).mkdir()
        elif instruction == "COPY":
            *sources, target = arguments.split()
            for source in sources:
                copy = shutil.copytree if (ROOT / source).is_dir() else shutil.copy
                copy(ROOT / source, host.path(folder) / target)
        elif instruction == "RUN":
            # Compiling what is never imported would double the time.
            host.run("PIP_COMPILE=0", "sh", "-c", arguments, cwd=folder)
        else:
            assert instruction == "FROM", "this stand-in for Docker does not know it"
    shutil.rmtree(host.path(folder))  # the last stage has no sources either


@pytest.fixture(scope="session")
def image(tmp_path_factory, worker_id):
    """The root that the Dockerfile's build stage leaves. All workers share one."""
    folder = tmp_path_factory.getbasetemp()
    root = (folder if worker_id == "master" else folder.parent) / "image"
    with FileLock(root.with_suffix(".lock")):
        if not root.exists():
            _build(Host(root))
            (root / "built").touch()
    assert (root / "built").exists(), "the build failed in another worker"
    return root
