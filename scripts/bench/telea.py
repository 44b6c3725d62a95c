"""What a user of OpenCV would run: telea.py PICTURE MASK OUTPUT"""
import sys

import cv2

picture, mask, output = sys.argv[1:]
cv2.imwrite(output, cv2.inpaint(cv2.imread(picture), cv2.imread(mask, 0), 3, cv2.INPAINT_TELEA))
