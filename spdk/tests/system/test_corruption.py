from arrays import STRIP, Files, Load, describe, scrub, stats
from spdk_app import App

# The first group can correct a member alone; the second can only tell that one is wrong.
LAYOUT = [(6, 4, 1), (6, 2, 1)]
DAMAGE = {2: [0], 5: [11], 9: [1, 3, 7]}  # stripe: members


def damage(files):
    for stripe, members in DAMAGE.items():
        for member in members:
            files.scribble(member, stripe)


def corrections(app):
    members = stats(app)["members"]
    found = {
        kind: [member["member"] for member in members if member[f"{kind}_corrections"]]
        for kind in ("local", "global")
    }
    assert found == {"local": [0], "global": [1, 3, 7, 11]}, found
    return f"members {found['local']} corrected locally, {found['global']} globally"


def run_all(folder):
    files = Files(folder, LAYOUT, 16)
    intact = files.strips()
    print(f"{describe(LAYOUT)}, garbage in (stripe: members) {DAMAGE}")

    damage(files)
    files.check(files.config(verify=True))
    assert files.strips() == intact
    print("spdk_dd, verifying: all data is right, and the files are as before the damage")

    damage(files)
    with Load(folder, files.config(verify=True), [("read", STRIP, 0, len(files.data))]) as app:
        app.begin()
        print(f"by reads: {corrections(app)}")
    assert files.strips() == intact

    damage(files)
    with App(folder, "spdk_tgt", config=files.config()) as app:
        mended = scrub(app)["mended_stripes"]
        assert mended == len(DAMAGE) and files.strips() == intact
        print(f"by a scrub: {mended} stripes mended, {corrections(app)}")

    for member in range(10, 17):
        files.scribble(member, 0)
    job = ("read", STRIP, 6 * STRIP, 6 * STRIP)
    with Load(folder, files.config(verify=True), [job], seconds=1) as app:
        assert "failed" in app.refusal("perform_tests")
        assert "fails" in app.log.read_text()
        app.kill()
    print("seven members of one stripe overwritten: the read is an I/O error")
