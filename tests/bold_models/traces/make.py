"""Made the traces beside it, with pyactr 0.3.2: `python make.py 1 > one.txt`, and likewise two.txt."""

import sys

import pyactr

model = pyactr.ACTRModel(subsymbolic=True, latency_factor=0.6, retrieval_threshold=-5)
pyactr.chunktype("count", "first second")
pyactr.chunktype("task", "state at end")
for number in range(3):
    model.decmem.add(pyactr.chunkstring(string=f"isa count first {number} second {number + 1}"))
model.goal.add(pyactr.chunkstring(string=f"isa task state ask at 0 end {sys.argv[1]}"))
model.set_goal("imaginal", delay=0.2)
RULES = {
    "ask": "=g> isa task state ask at =x end ~=x ?imaginal> state free ==> "
    "=g> isa task state wait +retrieval> isa count first =x",
    "note": "=g> isa task state wait =retrieval> isa count second =y ==> "
    "=g> isa task state ask at =y +imaginal> isa count first =y ~retrieval>",
    "press": "=g> isa task state ask at =x end =x ?imaginal> state free ==> "
    "~g> +manual> isa _manual cmd press_key key J",
}
for name, rule in RULES.items():
    model.productionstring(name=name, string=rule)
model.simulation(gui=False).run(5)
