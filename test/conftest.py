from pwa_safety_filter.sim.ros.isolation import isolate

isolate()
