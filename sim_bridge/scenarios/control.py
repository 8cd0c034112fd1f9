"""What kind of controller a scenario's signals have."""

from sim_bridge.scenarios.scenario import Scenario


def control_of(scenario: Scenario) -> str:
    """A member of the population states its control. For any other, it is read from the programmes."""
    if scenario.control:
        return scenario.control
    lights = scenario.network.net.getTrafficLights()
    kinds = {light.getID(): each.getType() for light in lights for each in light.getPrograms().values()}
    kinds |= {logic["id"]: logic.get("type", "static") for logic in scenario.elements("tlLogic")}
    return "fixed" if set(kinds.values()) <= {"static"} else "actuated"
