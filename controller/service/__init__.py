"""The process: one rig, running for as long as it is left on.

session.py     `servoz run`: the Machine and its front ends; reloads and ends
head_start.py  opens its microphone while the rest loads
remotes.py     starts the HTTP and MQTT front ends, and takes them through a reload
notify.py      systemd's readiness and watchdog; unit.py writes its unit
doctor.py      the checks of `servoz doctor`
"""
