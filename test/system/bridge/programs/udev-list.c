/* Finds cameras as a desktop program does, and prints for each node: its path, name, serial property and first link,
 * and from its USB device the vendor, product, serial and port. */
#include <libudev.h>
#include <stdio.h>

static void show(const char *text) { printf("%s|", text ? text : "-"); }

int main(void) {
  struct udev *udev = udev_new();
  struct udev_enumerate *all = udev_enumerate_new(udev);
  udev_enumerate_add_match_subsystem(all, "video4linux");
  udev_enumerate_add_match_is_initialized(all);
  udev_enumerate_scan_devices(all);
  struct udev_list_entry *entry = NULL;
  udev_list_entry_foreach(entry, udev_enumerate_get_list_entry(all)) {
    struct udev_device *listed = udev_device_new_from_syspath(udev, udev_list_entry_get_name(entry));
    struct udev_device *node = udev_device_new_from_devnum(udev, 'c', udev_device_get_devnum(listed));
    struct udev_device *usb = udev_device_get_parent_with_subsystem_devtype(node, "usb", "usb_device");
    show(udev_device_get_devnode(node));
    show(udev_device_get_sysattr_value(node, "name"));
    show(udev_device_get_property_value(node, "ID_SERIAL_SHORT"));
    show(udev_list_entry_get_name(udev_device_get_devlinks_list_entry(node)));
    const char *attributes[] = {"idVendor", "idProduct", "serial", "devpath"};
    for (int i = 0; i < 4; i++) show(usb ? udev_device_get_sysattr_value(usb, attributes[i]) : NULL);
    printf("\n");
    udev_device_unref(node);
    udev_device_unref(listed);
  }
  udev_enumerate_unref(all);
  udev_unref(udev);
}
