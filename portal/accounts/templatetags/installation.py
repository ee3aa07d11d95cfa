"""What the account pages need to know of the installation. allauth renders most of them."""

from django import template

from portal.accounts.models import User
from portal.notices import mail

register = template.Library()


@register.simple_tag
def has_mail_server() -> bool:
    return mail.has_server()


@register.simple_tag
def has_users() -> bool:
    return User.objects.filter(is_person=True).exists()
