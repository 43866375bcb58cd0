"""`rmfs schedule`."""

from rmfs_gpu._utils.locks import folder_lock
from rmfs_gpu.api.options.call import Call
from rmfs_gpu.api.schedule_command import ScheduleCommand
from rmfs_gpu.cli.printing import print_reading


def run(call: Call) -> None:
    """Schedules the shift, writes its timetable to `out`, and prints its figures."""
    with folder_lock(call.out):
        command = ScheduleCommand(call)
        print_reading(call)
        timetable, details = command.timetable()
        written = command.write(timetable, details)
    print(f"{command.shift!r}\n  makespan: {timetable.makespan:,.1f} s")
    for fact, value in details.items():
        print(f"  {fact.replace('_', ' ')}: {round(value, 1) if type(value) is float else value}")
    print(f"Wrote {', '.join(written)} to {call.out}, in {call.seconds:.1f} s.")
