"""An MQTT connection that stays up, shared by the service and the bridge."""

from rsu_service.mqtt_client.address import BrokerAddress as BrokerAddress
from rsu_service.mqtt_client.client import MqttClient as MqttClient
from rsu_service.mqtt_client.frames import Message as Message
