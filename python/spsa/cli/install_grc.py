"""gr_spsa install-grc."""

from ..errors import RunError
from ..settings.setting import Settings
from .installation import block_files, companion_command, grc_folders


def execute(args: Settings) -> None:
    folders = grc_folders()
    if folders is None:
        raise RunError("this Python cannot import GNU Radio Companion; gr_spsa doctor names the cure")
    folder, files = folders[0], block_files()
    names = {file.name for file in files}
    for path in (folder / name for name in sorted(names)):
        if path.exists() and not path.is_symlink() and not args.remove:
            raise RunError(f"{path} is a file of your own; move it away first")
    for link in folder.glob("*spsa*.yml"):
        if link.is_symlink() and (link.name in names or not link.exists()):
            link.unlink()
    if args.remove:
        print(f"Removed the blocks from {folder}.")
        return
    # Links follow an upgrade. GRC reads links to files, but does not enter a linked folder.
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        (folder / file.name).symlink_to(file)
    print(f"Linked {len(files)} blocks into {folder}. So that flowgraphs can import them, start GRC with:")
    print(f"  {companion_command()}")
