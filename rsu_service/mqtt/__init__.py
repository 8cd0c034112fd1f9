"""An MQTT connection that stays up, shared by the service and the bridge."""

from rsu_service.mqtt.address import BrokerAddress as BrokerAddress
from rsu_service.mqtt.client import Message as Message
from rsu_service.mqtt.client import MqttClient as MqttClient
