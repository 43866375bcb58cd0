"""`rmfs generate`."""

from rmfs_gpu._utils.files import check_writable
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.options.instances import generated
from rmfs_gpu.io.results.instances import save_instance


def run(call: Call) -> None:
    """Writes a random instance to `out`, which is an `.npz` file or a folder."""
    path = call.out if call.out.suffix == ".npz" else call.out / "instance.npz"
    check_writable(path.parent, [path.name], [])
    problem = generated(call)
    save_instance(problem, path)
    print(f"Wrote {problem!r} to {path}.")
